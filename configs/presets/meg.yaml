# MEG sensors need no reference.
features:
  bands: {theta: [4, 8], alpha: [8, 13], beta: [14, 30], low_gamma: [35, 55], high_gamma: [60, 120]}
  reference: none
  power: {montage: reference}

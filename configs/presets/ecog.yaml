# Grids and strips. Contact numbers wrap from row to row, so neighbours in number are not paired.
features:
  power: {montage: reference}

grid:
  trust: [1.0, 6.0, 24.0]
  doubt: [4.0, 8.0, 16.0]

grid:
  period_minutes: [15, 20, 30, 45, 60, 90, 120, 180]
  look_ahead: [1, 2, 3, 5, 8, 12, 16]
  distance_weight: [0.02, 0.1, 0.5, 2.0, 10.0, 50.0]
  # No smaller: with no two stations in a group this policy is `dr`.
  radius_km: [0.5, 0.75, 1.0, 1.5, 2.0, 3.0]

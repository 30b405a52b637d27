"""Time scales, planets, observers, perturbed motion and apparent place."""

"""The docks. They hold no mathematics: each button calls a public function."""

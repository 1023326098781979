"""Making, trying, exporting and saving plans. The name `plan` is the public function's."""

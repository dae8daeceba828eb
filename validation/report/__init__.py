"""The parts of the validation report, which the tests share."""

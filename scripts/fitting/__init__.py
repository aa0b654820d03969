"""The parts of fit_delay_model.py."""

"""The forecasting methods, and the one contract that they all keep."""

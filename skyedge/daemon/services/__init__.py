"""What the daemon does beside forecasting, one file a job."""

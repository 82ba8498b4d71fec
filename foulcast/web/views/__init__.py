"""What each page shows, worked out from the findings. No HTTP here."""

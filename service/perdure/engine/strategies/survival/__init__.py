"""Deploy the point with the greatest expected survival."""

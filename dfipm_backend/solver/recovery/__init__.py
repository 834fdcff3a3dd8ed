"""What a cold solve tries when its first run gives no verdict."""

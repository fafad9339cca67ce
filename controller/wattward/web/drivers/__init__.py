"""What a driver can see and do behind the secret link of one charger."""

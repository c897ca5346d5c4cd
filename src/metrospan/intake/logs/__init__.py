"""Tables of verifications, readings and registered instruments."""

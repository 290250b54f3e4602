"""The Qt editor: `python -m unbraid.ui`. Nothing in here is public API."""

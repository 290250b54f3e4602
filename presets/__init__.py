"""The shipped presets, their models, and the recipes that rebuild those models."""

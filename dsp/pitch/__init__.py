"""Pitch: front ends, factorial HMM decoders, voice models and notes."""

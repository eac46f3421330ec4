"""A person as the unit: accuracy beside PipelineDP, and speed with many people."""

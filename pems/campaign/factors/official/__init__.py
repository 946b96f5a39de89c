"""The official inventory models, each as factors for a table of machines."""

"""What is installed: validated, frozen models of site.yaml."""

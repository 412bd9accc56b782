"""What the sphere's and the goniophotometer's evaluations rest on."""

"""All real eigenvalues beyond a point: try the certificate, solve for what it finds, and try again."""

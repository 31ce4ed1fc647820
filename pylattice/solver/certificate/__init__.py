"""The proof that no real eigenvalue was missed. docs/certificate.md has the theorem."""

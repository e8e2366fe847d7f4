"""The register machine. It knows no plant or estimator. Private."""

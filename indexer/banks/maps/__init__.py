"""Read an SFZ or a Decent Sampler file as labels for the samples that it plays."""

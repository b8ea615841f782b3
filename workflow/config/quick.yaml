# What `--config preset=quick` changes.
output: quick
sizes: [50, 100]
depth_size: 100
search_size: 50
search_stride: 3
search_seconds: 5
study: small

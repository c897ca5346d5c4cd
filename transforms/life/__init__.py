"""Life analysis by JJG 1024-91 and Efremov (2011), chapter 5: the laws, and their fits to samples and to groups.

`fleet_inputs.start_life` runs it on a fleet. `sample_fits` and `product_limit` serve the public functions of
`metrospan.life`, which take one sample.
"""

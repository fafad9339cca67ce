"""What a site would cost with other batteries and grid limits.

A `sweep` lists the sizes, `runners` make a `trial` of each, an `appraisal` ranks the trials, and
`chart` draws them.
"""

import json
import os

K = dict(
    reserve=0.3,
    worth=8.0,
    peak_share=0.3,
    quantile=0.7,
    own=20.0,
    peak_margin=1.0,
    exceed=1.0,
    ghost=1.0,
    extra=1.3,
)
K.update(json.loads(os.environ.get("KNOBS", "{}")))

import json, os

K = dict(
    worth=2.0,
    peak_share=0.12,
    quantile=0.7,
    own=20.0,
    peak_margin=1.0,
    exceed=1.0,
    extra=1.3,
    flex=0.8,
    flex_silent=0.4,
    stress=1.0,
    blur=0.12,
    safety=1.05,
    hedge=0.6,
)
K.update(json.loads(os.environ.get("KNOBS", "{}")))

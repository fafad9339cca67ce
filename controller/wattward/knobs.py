import json
import os

K = dict(
    worth=1.5,
    peak_share=0.02,
    sworth=8,
    speak=0.3,
    short=2.0,
    quantile=0.7,
    own=20.0,
    peak_margin=1.15,
    exceed=1.0,
    flex=0.8,
    flex_silent=0.4,
    stress=1.0,
    blur=0.12,
    safety=1.05,
    hedge=0.6,
)
K.update(json.loads(os.environ.get("KNOBS", "{}")))

"""Each problem's generator, networks and presets. Other code reaches them through `SPECS`."""

from train.problems import ffsp, hcvrp, omdcpdp, vrp

SPECS = {"hcvrp": hcvrp.SPEC, "omdcpdp": omdcpdp.SPEC, "ffsp": ffsp.SPEC, "vrp": vrp.SPEC}

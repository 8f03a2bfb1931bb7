"""Makes one of Mesa's example models, whose arguments differ from one release to the next."""

import inspect
import sys


def seeded(model_class, seed, **values):
    accepted = inspect.signature(model_class).parameters
    if "scenario" in accepted:  # from Mesa 3.5
        module = sys.modules[model_class.__init__.__module__]
        own = next(v for n, v in vars(module).items() if n.endswith("Scenario") and n != "Scenario")
        return model_class(scenario=own(rng=seed, **values))
    return model_class(**values, **{"rng" if "rng" in accepted else "seed": seed})

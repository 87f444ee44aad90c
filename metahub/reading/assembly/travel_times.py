"""`--speed` and `--hub-time`: travel times that count as they are."""

import numpy as np

from metahub.base.errors import InputError
from metahub.networks.geometry import NO_LINK
from metahub.networks.network import Network
from metahub.reading.options import Context


def with_travel_times(network: Network, context: Context) -> Network:
    speed, hub_time, times = context.options.speed, context.options.hub_time, network.times
    if speed is None and hub_time is None:
        return network
    if speed is not None:
        if times is not None:
            context.note(f"--speed replaces the travel times from {context.sources['times']}.")
        times = np.where(network.distances == NO_LINK, np.inf, network.distances / speed)
        context.sources["times"] = f"the distances, at a speed of {speed:g}"
    elif times is None:
        raise InputError(
            f"--hub-time adds to travel times, and {network.name} has none; give --speed or --times"
        )
    return network.replace(times=times, hub_time=hub_time or 0.0)

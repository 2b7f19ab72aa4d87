import pytest
from rig import Rig
from support import DEMO, on_loopback

from benchmarks.nodes import free_port


@pytest.fixture(scope="session")
def bench():
    with pytest.MonkeyPatch.context() as patch:
        environment = on_loopback(free_port())
        for name in ("ROS_MASTER_URI", "ROS_IP"):
            patch.setenv(name, environment[name])
        patch.delenv("ROS_HOSTNAME", raising=False)
        rig = Rig(environment)
        yield rig
        rig.close()


@pytest.fixture
def rig_with(bench):
    """Gives the rig with a navigator that misbehaves in the named way, or with ours."""

    def ready(misbehaviour=None):
        bench.ready(misbehaviour)
        bench.commands.clear()
        return bench

    yield ready
    bench.hold_at = 0.0  # or the simulator and the nodes would keep a core busy beside the tests that need no rig
    bench.simulator.world = DEMO
    assert bench.simulator.contacts == 0


@pytest.fixture
def rig(rig_with):
    return rig_with()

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
def rig(bench):
    bench.ready()
    bench.commands.clear()
    yield bench
    bench.simulator.world = DEMO
    assert bench.simulator.contacts == 0

"""One Mesa agent for each fish, in plain Python: the model as it is stated, draw by draw.

It shares no sampler with the fast engines, so it is the reference that they are tested against.
"""

from evosim.engines.agents.engine import Agents
from evosim.engines.agents.fish import Fish

__all__ = ["Agents", "Fish"]

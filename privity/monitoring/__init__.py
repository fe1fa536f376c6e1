"""A daemon's metrics, liveness and readiness. No label names a party, template or contract."""

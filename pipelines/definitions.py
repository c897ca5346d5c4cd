"""What Dagster's own tools load: `METROSPAN_WORKSPACE=/srv/metrospan dagster dev -m metrospan.pipelines.definitions`.

METROSPAN_CONFIG and METROSPAN_CLUSTER do what --config and --cluster do.
"""

import os

from metrospan.pipelines.automation import build_definitions

defs = build_definitions(os.environ)

"""A Spark cluster of two executor processes, on loopback only."""

import contextlib
import os
import sys
from pathlib import Path
from unittest import mock


@contextlib.contextmanager
def cluster(folder, memory_mib=1024, java=""):
    import pyspark
    from pyspark.sql import SparkSession

    home = Path(pyspark.__file__).parent
    scala = next(home.glob("jars/spark-core_*")).name.split("_")[1].split("-")[0]
    environment = {
        "SPARK_HOME": str(home),
        "SPARK_SCALA_VERSION": scala,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(folder),
        "PYSPARK_PYTHON": sys.executable,
    }
    settings = {
        "spark.master": f"local-cluster[2,1,{memory_mib}]",
        "spark.executor.memory": f"{memory_mib}m",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.master.rest.enabled": "false",
        "spark.sql.shuffle.partitions": "4",
        "spark.sql.warehouse.dir": str(Path(folder, "warehouse")),
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
        **{f"spark.{part}.extraJavaOptions": java for part in ("driver", "executor")},
    }
    with mock.patch.dict(os.environ, environment):
        session = SparkSession.builder.config(map=settings).getOrCreate()
        try:
            yield session
        finally:
            session.stop()

"""A study's job as bytes, for workers in other processes."""

import pickle
import sys
from pathlib import Path

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.studies.code_print import is_users
from bushfire_pyomo.studies.replication import Job


def pack_for_processes(job: Job) -> bytes:
    """The job for local processes, which import the user's script and files for themselves."""
    try:
        return pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The study cannot be sent to other processes ({error}). "
            "Define your functions and classes at the top level of a module, or use workers=1."
        ) from None


def pack_for_cluster(job: Job) -> bytes:
    """The job with the user's code, since a cluster has neither the script nor the files beside it."""
    import cloudpickle  # comes with Dask

    script = getattr(sys.modules["__main__"], "__file__", None)
    folders = [Path.cwd(), *([Path(script).resolve().parent] if script else [])]
    beside = [
        module
        for name, module in list(sys.modules.items())
        if name != "__main__"
        and name == getattr(module, "__name__", None)
        and name not in cloudpickle.list_registry_pickle_by_value()
        and is_users(name)
        and any(map(Path(str(module.__file__)).resolve().is_relative_to, folders))
    ]
    for module in beside:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError):
        return pack_for_processes(job)  # by name, which serves if the workers have the files after all
    finally:
        for module in beside:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(packed: bytes) -> Job:
    try:
        job = pickle.loads(packed)
        effects = job.effects()
    except (ImportError, AttributeError, OSError) as error:
        raise InputError(
            f"A worker cannot run your code ({error}). Give every worker the modules and files that it "
            "needs, or use workers=1."
        ) from None
    for name, expected in (job.expected or {}).items():
        if effects[name] != expected:
            raise InputError(
                f"In a worker, your {name} does not do what it does here. It may read a file or a global "
                "variable that differs there. Pass it such values with functools.partial, or use workers=1."
            )
    return job

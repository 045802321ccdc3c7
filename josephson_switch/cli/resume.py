from functools import partial

from josephson_switch.cli.common import AsJson, LogTraffic, RunFolder


def command(folder: RunFolder, log_traffic: LogTraffic = False, as_json: AsJson = False) -> None:
    """Continue an unfinished run."""
    from josephson_switch.cli.measuring import measure
    from josephson_switch.runner import resume_run

    measure(partial(resume_run, folder, traffic_log=log_traffic), as_json)

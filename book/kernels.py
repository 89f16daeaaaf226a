"""A Sphinx extension that starts the book's kernels as a report's are: this interpreter, on private sockets."""

import os
import tempfile
from pathlib import Path
from typing import Any

from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from sphinx.application import Sphinx

from loadspec.report.kernel import OwnKernel


class _Kernel(OwnKernel, AsyncKernelManager):
    pass


def setup(app: Sphinx) -> dict[str, Any]:
    """myst-nb has no setting for the kernel manager, so nbclient's factory is replaced."""
    sockets = tempfile.TemporaryDirectory(prefix="loadspec-")

    def create(client: NotebookClient) -> _Kernel:
        client.km, client.ipython_hist_file = _Kernel(), ""  # our kernel sets that itself
        client.store_widget_state = False  # the pages show no live slider
        client.km.listen_at(Path(sockets.name, "kernel"))
        return client.km

    NotebookClient.create_kernel_manager = create
    if folder := os.environ.get("LOADSPEC_EXECUTED"):  # The tests have left their executed notebooks there.
        app.config.nb_execution_mode, app.config.nb_execution_cache_path = "cache", folder
    return {"parallel_read_safe": False}

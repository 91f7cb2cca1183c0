#!/usr/bin/env python3
"""Stands in for the scheduler, the kubelet and the DNS of one node, with Docker for its containers.

    kubelet.py FOLDER NETWORK

A pod's container is named NETWORK-POD, and its volumes are in FOLDER. A pod waits for as long as
FOLDER/hold/POD exists. Pods of kubectl run it as a process, with the token of their account.
"""

import base64
import json
import re
import subprocess
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

Object = dict[str, Any]
FOLDER, NETWORK = Path(sys.argv[1]), sys.argv[2]


def run(*words: str, given: object = None) -> str:
    text = None if given is None else json.dumps(given)
    return subprocess.run(words, input=text, text=True, capture_output=True, check=True).stdout


def get(*words: str) -> Object:
    found: Object = json.loads(run("kubectl", "get", *words, "--output=json"))
    return found


def volume(pod: Object, spec: Object) -> Path:
    if claim := spec.get("persistentVolumeClaim"):
        get("pvc", claim["claimName"])
        folder = FOLDER / "claims" / str(claim["claimName"])
    else:
        folder = FOLDER / "pods" / str(pod["metadata"]["uid"]) / str(spec["name"])
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o777)
    if "configMap" in spec:
        for name, text in get("configmap", spec["configMap"]["name"])["data"].items():
            (folder / name).write_text(text)
    if "secret" in spec:
        for name, text in get("secret", spec["secret"]["secretName"])["data"].items():
            (folder / name).write_bytes(base64.b64decode(text))
    return folder


def value(variable: Object) -> str:
    if key := variable.get("valueFrom", {}).get("configMapKeyRef"):
        return str(get("configmap", key["name"])["data"][key["key"]])
    return str(variable["value"])


def docker_command(pod: Object, container: Object) -> list[str]:
    spec, rules = pod["spec"], container["securityContext"]
    user = spec["securityContext"]
    words = ["docker", "run", f"--name={NETWORK}-{pod['metadata']['name']}"]
    # The CPUs of the manifests are for a real node.
    words += [f"--label={NETWORK}", f"--network={NETWORK}", "--cpus=0.5"]
    words += [f"--user={user['runAsUser']}:{user['runAsGroup']}"]
    words += [f"--read-only={rules['readOnlyRootFilesystem']}", "--security-opt=no-new-privileges"]
    words += [f"--cap-drop={name}" for name in rules["capabilities"]["drop"]]
    words += [f"--memory={container['resources']['limits']['memory'].removesuffix('i')}"]
    for service in get("services")["items"]:
        selector = service["spec"].get("selector")
        if selector and selector.items() <= pod["metadata"]["labels"].items():
            words += [f"--network-alias={service['metadata']['name']}"]
    volumes = {one["name"]: volume(pod, one) for one in spec["volumes"]}
    for mount in container["volumeMounts"]:
        mode = "ro" if mount.get("readOnly") else "rw"
        words += [f"--volume={volumes[mount['name']]}:{mount['mountPath']}:{mode}"]
    variables = {one["name"]: value(one) for one in container.get("env", [])}
    args = [
        re.sub(r"\$\((\w+)\)", lambda name: variables[name[1]], arg) for arg in container["args"]
    ]
    return [*words, container["image"], *container["command"], *args]


def kubectl_command(pod: Object, container: Object) -> list[str]:
    token = run("kubectl", "create", "token", pod["spec"]["serviceAccountName"]).strip()
    return ["kubectl", f"--token={token}", *container["args"]]


class Pod:
    """A pod that has been started. Its containers run one after another."""

    def __init__(self, pod: Object) -> None:
        self.pod, self.name = pod, pod["metadata"]["name"]
        self.waiting = [*pod["spec"].get("initContainers", []), *pod["spec"]["containers"]]
        self.phase, self.is_stopping = "Pending", False
        self.process = self.start_next()

    def start_next(self) -> subprocess.Popen[bytes]:
        self.container = self.waiting[0]
        self.is_process = "/kubectl:" in self.container["image"]
        command = (kubectl_command if self.is_process else docker_command)(self.pod, self.container)
        del self.waiting[0]
        with (FOLDER / "logs" / self.name).open("wb") as log:
            return subprocess.Popen(command, stdout=log, stderr=log)

    def has_container(self) -> bool:
        wanted = f"--filter=name=^{NETWORK}-{self.name}$"
        return self.is_process or bool(run("docker", "ps", "--quiet", wanted))

    def report(self, phase: str, state: Object) -> None:
        is_ready = phase == "Running"
        status = {"name": self.container["name"], "image": self.container["image"], "imageID": ""}
        status |= {"ready": is_ready, "restartCount": 0, "state": state}
        kind = "initContainerStatuses" if self.waiting else "containerStatuses"
        ready = {"type": "Ready", "status": str(is_ready)}
        patch(self.name, {"phase": phase, kind: [status], "conditions": [ready]})
        self.phase = phase

    def tend(self, is_deleted: bool) -> None:
        code, now = self.process.poll(), datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        if self.phase in ("Succeeded", "Failed"):
            return
        if code == 0 and self.waiting and not is_deleted:
            self.process = self.start_next()
        elif code is not None:
            if not self.is_process:
                run("docker", "rm", "--force", f"{NETWORK}-{self.name}")
            ended = {"terminated": {"exitCode": code, "finishedAt": now}}
            self.report("Failed" if code else "Succeeded", ended)
        elif is_deleted and not self.is_stopping and self.has_container():
            self.is_stopping = True
            # Docker passes the signal on.
            self.process.terminate()
        elif self.phase == "Pending" and not self.waiting and self.has_container():
            self.report("Running", {"running": {"startedAt": now}})


def patch(name: str, status: Object) -> None:
    change = json.dumps({"status": status})
    run("kubectl", "patch", "pod", name, "--subresource=status", f"--patch={change}")


def tend(pod: Object, started: dict[str, Pod]) -> None:
    name, uid = pod["metadata"]["name"], pod["metadata"]["uid"]
    is_deleted = "deletionTimestamp" in pod["metadata"]
    if uid in started:
        started[uid].tend(is_deleted)
    elif not is_deleted and not (FOLDER / "hold" / name).exists():
        if "nodeName" not in pod["spec"]:
            binding = {"apiVersion": "v1", "kind": "Binding", "metadata": {"name": name}}
            run("kubectl", "create", "--filename=-", given=binding | {"target": {"name": "node"}})
        started[uid] = Pod(pod)
    if is_deleted and (uid not in started or started[uid].phase in ("Succeeded", "Failed")):
        only = {"gracePeriodSeconds": 0, "preconditions": {"uid": uid}}
        path = f"/api/v1/namespaces/default/pods/{name}"
        run("kubectl", "delete", f"--raw={path}", "--filename=-", given=only)


def main() -> None:
    started: dict[str, Pod] = {}
    while not (FOLDER / "end").exists():
        for pod in get("pods")["items"]:
            try:
                tend(pod, started)
            except subprocess.CalledProcessError as error:
                # As when a Secret is not there yet. It is tried again.
                print(pod["metadata"]["name"], error.stderr, end="", flush=True)
        time.sleep(0.5)
    for one in started.values():
        one.process.kill()


if __name__ == "__main__":
    main()

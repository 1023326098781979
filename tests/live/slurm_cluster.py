"""A real Slurm: three nodes, with made-up sizes and fake GPUs of two types."""

from live.lab import Lab

NODES = {"a1": (32, "a100"), "t1": (32, "t4"), "c1": (16, None)}
DATABASE_PORT = 13306
PARTITIONS = "PartitionName=gpu Nodes=a1,t1\nPartitionName=cpu Nodes=c1 Default=YES"
SETTINGS = """ClusterName=lab
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerCPU=1024
SlurmdParameters=config_overrides
GresTypes=gpu
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStorageEnforce=limits
SchedulerParameters=sched_interval=1,batch_sched_delay=0,bf_interval=1
ReturnToService=2
"""
ACCOUNTING = """AuthType=auth/none
DbdHost=localhost
SlurmUser=root
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StoragePort={port}
StorageUser=root
PidFile={folder}/slurmdbd.pid
"""


class Slurm(Lab):
    DIAGNOSIS = "sinfo; squeue; tail *.log"

    def __init__(self, folder, tracks_gpus=True, site=PARTITIONS):
        self._site = site
        self._tracked = ["AccountingStorageTRES=gres/gpu,gres/gpu:a100,gres/gpu:t4"] * tracks_gpus
        super().__init__(folder, SLURM_CONF=str(folder / "slurm.conf"))

    def start(self):
        self._configure()
        database = f"--no-defaults --user=root --datadir={self.folder}/database"
        self.run(f"mariadb-install-db {database}")
        self._daemon(
            f"mariadbd {database} --skip-grant-tables --port={DATABASE_PORT} "
            f"--socket={self.folder}/socket"
        )
        self._wait_until_it_works(f"mariadb-admin --no-defaults --socket={self.folder}/socket ping")
        self._daemon("slurmdbd -D")
        self._wait_until_it_works("sacctmgr show cluster")
        self._daemon("slurmctld -D")
        for name in NODES:
            self._daemon(f"slurmd -D -N {name}")
        self.wait_for(lambda: self.run("sinfo -h -o %T", check=False).stdout.split() == ["idle"])

    def __exit__(self, *_):
        self.run("scancel --user root", check=False)
        super().__exit__()

    def _configure(self):
        lines, devices = list(self._tracked), []
        for port, (name, (cpus, kind)) in enumerate(NODES.items(), 17001):
            lines.append(f"NodeName={name} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port}")
            lines[-1] += f" CPUs={cpus} RealMemory={4096 * cpus}" + f" Gres=gpu:{kind}:4" * bool(
                kind
            )
            for number in range(4 * bool(kind)):
                (self.folder / f"{kind}-{number}").touch()
            devices += [
                f"NodeName={name} Name=gpu Type={kind} File={self.folder}/{kind}-[0-3]\n"
            ] * bool(kind)
        lines += [self._site, ""]
        (self.folder / "slurm.conf").write_text(
            SETTINGS.format(folder=self.folder) + "\n".join(lines)
        )
        (self.folder / "gres.conf").write_text("".join(devices))
        (self.folder / "slurmdbd.conf").write_text(
            ACCOUNTING.format(folder=self.folder, port=DATABASE_PORT)
        )
        (self.folder / "slurmdbd.conf").chmod(0o600)

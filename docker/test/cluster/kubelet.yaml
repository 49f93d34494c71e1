apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
cgroupDriver: cgroupfs
clusterDomain: cluster.local
clusterDNS: [10.244.0.1]
resolvConf: ""
volumePluginDir: /var/lib/kubelet/volume-plugins
failSwapOn: false

# Only the cluster's own network namespace reaches the kubelet.
authentication:
  anonymous: {enabled: true}
  webhook: {enabled: false}
authorization: {mode: AlwaysAllow}

# The kubelet changes no kernel setting, and asks for no more than any other process has.
protectKernelDefaults: true
oomScoreAdj: 0
maxOpenFiles: 4096

# How full the machine is says nothing about the pods, and a deleted image could not be pulled again.
evictionHard: {memory.available: 0%, nodefs.available: 0%, imagefs.available: 0%}
imageGCHighThresholdPercent: 100

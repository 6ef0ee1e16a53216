# The three checks for OPA. It has less to do than imagegate: one secret pattern, no digests, no indexes, no log line.
package system

main := {
	"apiVersion": "admission.k8s.io/v1",
	"kind": "AdmissionReview",
	"response": {"uid": input.request.uid, "allowed": count(problems) == 0, "status": {"message": concat("; ", problems)}},
}

spec := input.request.object.spec

allowed_ports := {80, 443, 8080, 8443}

fetch(url) := http.send({
	"method": "GET",
	"url": url,
	"force_json_decode": true,
	"force_cache": true,
	"force_cache_duration_seconds": 3600,
}).body

configs[container.image] := config if {
	some container in spec.containers
	[host, tagged] := split(container.image, "/")
	[name, tag] := split(tagged, ":")
	manifest := fetch(sprintf("http://%s/v2/%s/manifests/%s", [host, name, tag]))
	config := fetch(sprintf("http://%s/v2/%s/blobs/%s", [host, name, manifest.config.digest])).config
}

is_secret(variable) if regex.match(`(?i)^\w*(password|secret|token)=.+|ghp_[a-z0-9]{36}`, variable)

problems contains sprintf("ports:%s", [key]) if {
	some config in configs
	some key, _ in config.ExposedPorts
	not to_number(split(key, "/")[0]) in allowed_ports
}

problems contains sprintf("ports:%d/tcp", [port.containerPort]) if {
	some container in spec.containers
	some port in container.ports
	not port.containerPort in allowed_ports
}

problems contains "user:root" if {
	some container in spec.containers
	image_user := split(object.get(configs[container.image], "User", ""), ":")[0]
	pod_user := object.get(spec, ["securityContext", "runAsUser"], image_user)
	object.get(container, ["securityContext", "runAsUser"], pod_user) in {0, "", "0", "root"}
}

problems contains sprintf("secrets:env:%s", [split(variable, "=")[0]]) if {
	some config in configs
	some variable in config.Env
	is_secret(variable)
}

problems contains sprintf("secrets:pod:%s", [variable.name]) if {
	some container in spec.containers
	some variable in container.env
	is_secret(concat("=", [variable.name, variable.value]))
}

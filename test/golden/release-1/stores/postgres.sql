-- A synthetic store of the first release, from pg_dump --inserts.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE FUNCTION public.add_partition(rev bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
  DECLARE
    part BIGINT := rev / 165888000000;
  BEGIN
    IF to_regclass('logs_' || part) IS NOT NULL THEN RETURN; END IF;
    BEGIN
      -- Attaching does not wait for readers and writers, as CREATE ... PARTITION OF would.
      EXECUTE format('CREATE TABLE logs_%s (LIKE logs)', part);
      EXECUTE format('ALTER TABLE logs ATTACH PARTITION logs_%s FOR VALUES FROM (%s) TO (%s)',
        part, part * 165888000000, (part + 1) * 165888000000);
    EXCEPTION WHEN duplicate_table OR duplicate_object OR unique_violation THEN NULL;
    END;
  END $$;
CREATE FUNCTION public.allocate(wanted bigint, lowest bigint) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
  DECLARE
    first BIGINT;
  BEGIN
    PERFORM pg_advisory_lock(1719074817, 0);
    SELECT greatest((last_value / 64 + 1) * 64, lowest) INTO first FROM head;
    PERFORM pg_advisory_xact_lock_shared(first);
    PERFORM setval('head', first + wanted - 1);
    PERFORM pg_advisory_unlock(1719074817, 0);
    PERFORM add_partition(first), add_partition(first + wanted - 1);
    RETURN first;
  END $$;
CREATE FUNCTION public.horizon() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
  DECLARE
    -- Read first: whatever was allocated by then has either ended or still holds its lock.
    allocated BIGINT := (SELECT last_value FROM head);
  BEGIN
    RETURN least(allocated, (
      SELECT min((classid::BIGINT << 32) + objid::BIGINT) - 1 FROM pg_locks
      WHERE locktype = 'advisory' AND objsubid = 1 AND mode = 'ShareLock'
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())));
  END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.capabilities (
    hash text NOT NULL COLLATE pg_catalog."C",
    document bytea NOT NULL
);
CREATE TABLE public.clocks (
    device bigint NOT NULL,
    run bigint NOT NULL,
    seq bigint NOT NULL,
    tick bigint NOT NULL,
    "time" bigint NOT NULL,
    uncertainty bigint
);
CREATE TABLE public.devices (
    device bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    alerting bigint NOT NULL,
    attribution text NOT NULL COLLATE pg_catalog."C",
    profile text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.documents (
    collection text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    patient text COLLATE pg_catalog."C",
    body text NOT NULL COLLATE pg_catalog."C"
);
CREATE SEQUENCE public.head
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE public.keys (
    number bigint NOT NULL,
    device bigint NOT NULL,
    secret bytea
);
CREATE TABLE public.links (
    device bigint NOT NULL,
    due bigint,
    loose text COLLATE pg_catalog."C",
    link text COLLATE pg_catalog."C"
)
WITH (fillfactor='70');
CREATE TABLE public.logs (
    rev bigint NOT NULL,
    seq bigint NOT NULL,
    ends bigint NOT NULL,
    device integer NOT NULL,
    run integer NOT NULL,
    shelf integer,
    kind smallint NOT NULL,
    basis smallint NOT NULL,
    span numeric NOT NULL,
    slack numeric,
    skew numeric NOT NULL,
    bytes bytea,
    content text COLLATE pg_catalog."C",
    revisions text COLLATE pg_catalog."C"
)
PARTITION BY RANGE (rev);
CREATE TABLE public.logs_674 (
    rev bigint NOT NULL,
    seq bigint NOT NULL,
    ends bigint NOT NULL,
    device integer NOT NULL,
    run integer NOT NULL,
    shelf integer,
    kind smallint NOT NULL,
    basis smallint NOT NULL,
    span numeric NOT NULL,
    slack numeric,
    skew numeric NOT NULL,
    bytes bytea,
    content text COLLATE pg_catalog."C",
    revisions text COLLATE pg_catalog."C"
);
CREATE TABLE public.migrations (
    version bigint NOT NULL,
    applied bigint NOT NULL
);
CREATE TABLE public.runs (
    device bigint NOT NULL,
    run bigint NOT NULL,
    life text NOT NULL COLLATE pg_catalog."C",
    boot bigint NOT NULL,
    hash text NOT NULL COLLATE pg_catalog."C",
    progress text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.set_aside (
    device bigint NOT NULL,
    digest text NOT NULL COLLATE pg_catalog."C",
    life text NOT NULL COLLATE pg_catalog."C",
    received bigint NOT NULL,
    waiting bigint NOT NULL,
    reason text NOT NULL COLLATE pg_catalog."C",
    bytes bytea NOT NULL
);
CREATE TABLE public.setting_versions (
    device bigint NOT NULL,
    setting text NOT NULL COLLATE pg_catalog."C",
    version bigint NOT NULL,
    body text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.sheaves (
    rev bigint NOT NULL,
    first_rev bigint NOT NULL,
    seq bigint NOT NULL,
    first_seq bigint NOT NULL,
    ends bigint NOT NULL,
    starts bigint NOT NULL,
    device integer NOT NULL,
    run integer NOT NULL,
    shelf integer,
    kind smallint NOT NULL,
    members text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.tokens (
    id text NOT NULL COLLATE pg_catalog."C",
    digest text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    scope text NOT NULL COLLATE pg_catalog."C",
    created bigint NOT NULL,
    revoked bigint
);
CREATE TABLE public.wearers (
    patient text NOT NULL COLLATE pg_catalog."C",
    device bigint NOT NULL
);
ALTER TABLE ONLY public.logs ATTACH PARTITION public.logs_674 FOR VALUES FROM ('111808512000000') TO ('111974400000000');
INSERT INTO public.capabilities VALUES ('31fe0c7ad669726c', '\x89016e5772697374206f78696d657465726f4578616d706c65204d65646963616c644f582d311a000110098219ea601a000493e08183637664311a0001100a8183636368311a0001100b82846473706f321a00024bb883006125001903e8846570756c73651a0002481a8300642f6d696e001903e882866873706f325f6c6f77038300612500141863185a866a73706f325f616c61726d0382061a0001d4c00005008188686c6f775f73706f32031a0003003e0003f485000081001927100001');
INSERT INTO public.capabilities VALUES ('bb83ea3c1dcfe1d7', '\x8901694543472070617463686f4578616d706c65204d65646963616c6445502d311a000110a5821927101a000493e08184637664311a000110a68183636368311a000110a78283636563671a000201028503626d566333363065302e303035652d352e3132846268721a000241828300642f6d696e001903e8a1016a656c656374726963616c808186696c656164735f6f6666021a000301120101f4');
INSERT INTO public.clocks VALUES (3, 0, 7, 0, 1748764803000, NULL);
INSERT INTO public.clocks VALUES (3, 0, 8, 0, 1748764803076, 1);
INSERT INTO public.clocks VALUES (1, 0, 7, 0, 1748771698000, NULL);
INSERT INTO public.clocks VALUES (1, 0, 8, 0, 1748771698056, 1);
INSERT INTO public.clocks VALUES (2, 0, 7, 0, 1748771731000, NULL);
INSERT INTO public.clocks VALUES (2, 0, 8, 0, 1748771731025, 1);
INSERT INTO public.clocks VALUES (5, 0, 4, 0, 1748771736000, NULL);
INSERT INTO public.clocks VALUES (5, 0, 5, 0, 1748771736034, 1);
INSERT INTO public.devices VALUES (4, 'ox-4', 0, '[{"rev":111920947307520,"patient":"Patient/dee"}]', '{"described":[],"uploads":[],"statuses":[],"alerts":[],"settings":[],"requests":0,"version":1,"provisionedAt":1748764801680,"lastUpdated":1748764801680}');
INSERT INTO public.devices VALUES (3, 'ox-3', 0, '[{"rev":111920947307520,"patient":"urn:oid:1.2.3|77"}]', '{"described":["31fe0c7ad669726c"],"uploads":[],"statuses":[],"alerts":[],"settings":[["spo2_low",{"tag":2147804888,"revision":0,"requests":[],"current":{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748764803000,"earliest":1748764803000,"latest":1748764803000},"change":"initial","version":1,"lastUpdated":1748764803121},"order":[0,1]}],["spo2_alarm",{"tag":3153815038,"revision":0,"requests":[],"current":{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748764803000,"earliest":1748764803000,"latest":1748764803000},"change":"initial","version":1,"lastUpdated":1748764803121},"order":[0,2]}]],"requests":0,"version":2,"provisionedAt":1748764801680,"lastUpdated":1748764803121,"clock":{"boardTime":1748764803000,"gatewayTime":1748764803076},"describedAt":1748764803121}');
INSERT INTO public.devices VALUES (5, 'ecg-1', 0, '[{"rev":111920947307520,"patient":"Patient/cy"},{"rev":111921391395136,"from":1748771737000,"patient":"Patient/eve"}]', '{"described":["bb83ea3c1dcfe1d7"],"uploads":[],"statuses":[],"alerts":[],"settings":[],"requests":0,"version":3,"provisionedAt":1748764801680,"lastUpdated":1748771740550,"clock":{"boardTime":1748771736000,"gatewayTime":1748771736034},"describedAt":1748771736133}');
INSERT INTO public.devices VALUES (2, 'ox-2', 0, '[{"rev":111920947307520,"patient":"Patient/stranger"}]', '{"described":["31fe0c7ad669726c"],"uploads":[],"statuses":[],"alerts":[],"settings":[["spo2_low",{"tag":2147804888,"revision":0,"requests":[{"id":1,"value":{"type":"Quantity","value":"92","unit":"%"},"by":"day nurse","requestedAt":1748771900000,"expiresAt":1748772800000}],"current":{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748771731000,"earliest":1748771731000,"latest":1748771731000},"change":"requested","version":2,"lastUpdated":1748771900000,"request":{"id":1,"value":{"type":"Quantity","value":"92","unit":"%"},"by":"day nurse","requestedAt":1748771900000,"expiresAt":1748772800000},"pending":{"id":1,"value":{"type":"Quantity","value":"92","unit":"%"},"by":"day nurse","requestedAt":1748771900000,"expiresAt":1748772800000}},"order":[0,1],"asked":{"value":92,"revision":0}}],["spo2_alarm",{"tag":3153815038,"revision":0,"requests":[],"current":{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748771731000,"earliest":1748771731000,"latest":1748771731000},"change":"initial","version":1,"lastUpdated":1748771731088},"order":[0,2]}]],"requests":1,"version":3,"provisionedAt":1748764801680,"lastUpdated":1748771731088,"describedAt":1748771731043,"clock":{"boardTime":1748771731000,"gatewayTime":1748771731025}}');
INSERT INTO public.devices VALUES (1, 'ox-1', 1, '[{"rev":111920947307520,"patient":"Patient/ann"},{"rev":111921391348928,"from":1748771727000,"patient":"Patient/bob"}]', '{"described":["31fe0c7ad669726c"],"uploads":[],"statuses":[],"alerts":[["low_spo2",{"order":[0,16],"active":{"id":"ff1cf4e661564848-0-g","hash":"31fe0c7ad669726c","alert":0,"episode":"ff1cf4e661564848-e6c0aa177-2","priority":"high","inactivation":"enabled"}}]],"settings":[["spo2_low",{"tag":2147804888,"revision":1,"requests":[{"id":1,"value":{"type":"Quantity","value":"88","unit":"%"},"by":"night nurse","requestedAt":1748771716003,"expiresAt":1748772616003}],"current":{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"88","unit":"%"},"since":{"basis":"board","at":1748771718000,"earliest":1748771718000,"latest":1748771718000},"change":"remote","version":3,"lastUpdated":1748771718059,"request":{"id":1,"value":{"type":"Quantity","value":"88","unit":"%"},"by":"night nurse","requestedAt":1748771716003,"expiresAt":1748772616003}},"order":[0,11]}],["spo2_alarm",{"tag":3153815038,"revision":0,"requests":[],"current":{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748771698000,"earliest":1748771698000,"latest":1748771698000},"change":"initial","version":1,"lastUpdated":1748771698103},"order":[0,2]}]],"requests":1,"version":4,"serialNumber":"SN-1","location":"Location/ward-5","provisionedAt":1748764801680,"lastUpdated":1748771739828,"describedAt":1748771698080,"clock":{"boardTime":1748771698000,"gatewayTime":1748771698056}}');
INSERT INTO public.documents VALUES ('destinations', 'ehr', NULL, '{"format":1,"from":"start","enrolledAt":1748764801895,"kind":"push","target":"http://127.0.0.1:42637"}');
INSERT INTO public.documents VALUES ('destinations', 'engine', NULL, '{"format":1,"from":"start","enrolledAt":1748764801903,"kind":"mllp","target":"127.0.0.1:37635"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ecg-1/6e591ab7d56083fc-0-', NULL, '{"70.1":"1","61.1":"7"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ox-1/ff1cf4e661564848-0-', NULL, '{"90.1":"ffff","91.1":"ffff","a.1":"1","c0.1":"7ff","c1.1":"7ff","d.1":"1","e0.1":"3","e1.1":"3","e0.2":"1c","e1.2":"1c","e0+2":"1c","e1+2":"1c"}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'engine/urgent', NULL, '{"steps":8,"delivered":57,"cursor":"111921390789635","deliveredAt":1748771731016}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'ehr/urgent', NULL, '{"steps":8,"delivered":57,"cursor":"111921390789635","deliveredAt":1748771731016}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'engine/routine', NULL, '{"steps":6,"delivered":88,"cursor":"111921391348929","deliveredAt":1748771740142}');
INSERT INTO public.documents VALUES ('destinations', 'subscription-hook', NULL, '{"format":1,"from":"now","enrolledAt":1748764802490,"kind":"rest-hook","target":"http://127.0.0.1:33137"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748768400000/60000/ox-3/7171ee8e45c6236b-0-2', NULL, '{"n.1":"1"}');
INSERT INTO public.documents VALUES ('subscriptions', 'hook', NULL, '{"reason":"Synthetic","criteria":"Observation?device=Device/ox-1","enabled":false,"channel":{"type":"rest-hook","endpoint":"http://127.0.0.1:33137","payload":"application/fhir+json","headers":[]},"filter":{},"id":"hook","version":2,"lastUpdated":1748771740177}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748768400000/60000/ox-3/7171ee8e45c6236b-0-2', NULL, '{"n.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ox-1/ff1cf4e661564848-0-', NULL, '{"90.1":"ffff","91.1":"ffff","a.1":"1","c0.1":"7ff","c1.1":"7ff","d.1":"1","e0.1":"3","e1.1":"3","e0.2":"1c","e1.2":"1c","e0+2":"1c","e1+2":"1c"}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'ehr/routine', NULL, '{"steps":5,"delivered":74,"cursor":"111921391348929","deliveredAt":1748771740042,"lastError":{"message":"Refused: Device/ox-2 was taken only without its patient. HTTP 400: Resource Patient/stranger not found","at":1748771739743}}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-3', NULL, '{"c0.1":"1","00.1":"1","10.1":"1","20.1":"1","30.1":"1","40.1":"1","50.1":"1","60.1":"1","70.1":"1","80.1":"1","90.1":"1","a0.1":"1","b0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748768400000/60000/ox-3/7171ee8e45c6236b-0-1', NULL, '{"t0.1":"1","u0.1":"1","v0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-1', NULL, '{"w0.1":"1","x0.1":"1","y0.1":"1","z0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-2', NULL, '{"00.1":"1","10.1":"1","20.1":"1","30.1":"1","40.1":"1","50.1":"1","60.1":"1","70.1":"1","80.1":"1","90.1":"1","a0.1":"1","b0.1":"1","c0.1":"1","d0.1":"1","e0.1":"1","f0.1":"1","g0.1":"1","h0.1":"1","i0.1":"1","j0.1":"1","k0.1":"1","l0.1":"1","o0.1":"1","p0.1":"1","q0.1":"1","r0.1":"1","s0.1":"1","t0.1":"1","u0.1":"1","v0.1":"1","w0.1":"1","x0.1":"1","y0.1":"1","z0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/subscription-hook', '001748772000000/60000/ox-1/ff1cf4e661564848-0-', NULL, '{"90.1":"ffff","91.1":"ffff","a.1":"1","c0.1":"7ff","c1.1":"7ff","d.1":"1","e0.1":"3","e1.1":"3","e0.2":"1c","e1.2":"1c","e0+2":"1c","e1+2":"1c"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ox-2/8b635ec9d6d8212d-0-', NULL, '{"90.1":"f","91.1":"f"}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'subscription-hook/urgent', NULL, '{"cursor":"111921390789635","steps":6,"delivered":56,"deliveredAt":1748771736066}');
INSERT INTO public.documents VALUES ('delivery-cursors', 'subscription-hook/routine', NULL, '{"cursor":"111921391348929","steps":4,"delivered":16,"deliveredAt":1748771740109}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-3', NULL, '{"c0.1":"1","00.1":"1","10.1":"1","20.1":"1","30.1":"1","40.1":"1","50.1":"1","60.1":"1","70.1":"1","80.1":"1","90.1":"1","a0.1":"1","b0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748768400000/60000/ox-3/7171ee8e45c6236b-0-1', NULL, '{"t0.1":"1","u0.1":"1","v0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-1', NULL, '{"w0.1":"1","x0.1":"1","y0.1":"1","z0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/engine', '001748772000000/60000/ox-3/7171ee8e45c6236b-0-2', NULL, '{"00.1":"1","10.1":"1","20.1":"1","30.1":"1","40.1":"1","50.1":"1","60.1":"1","70.1":"1","80.1":"1","90.1":"1","a0.1":"1","b0.1":"1","c0.1":"1","d0.1":"1","e0.1":"1","f0.1":"1","g0.1":"1","h0.1":"1","i0.1":"1","j0.1":"1","k0.1":"1","l0.1":"1","o0.1":"1","p0.1":"1","q0.1":"1","r0.1":"1","s0.1":"1","t0.1":"1","u0.1":"1","v0.1":"1","w0.1":"1","x0.1":"1","y0.1":"1","z0.1":"1"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ox-2/8b635ec9d6d8212d-0-', NULL, '{"90.1":"f","91.1":"f"}');
INSERT INTO public.documents VALUES ('delivery-handed/ehr', '001748772000000/60000/ecg-1/6e591ab7d56083fc-0-', NULL, '{"70.1":"1","61.1":"7"}');
INSERT INTO public.documents VALUES ('delivery-refused/ehr', 'routine-000000000003-87607ca7', 'Patient/stranger', '{"reason":"Device/ox-2 was taken only without its patient. HTTP 400: Resource Patient/stranger not found","refusedAt":1748771739744,"deviceId":"ox-2","patient":"Patient/stranger","entries":[{"id":"8b635ec9d6d8212d-0-9-0-0","version":1}],"cursor":"111921390720512"}');
INSERT INTO public.documents VALUES ('delivery-refused/ehr', 'routine-000000000003-48490754', 'Patient/stranger', '{"reason":"HTTP 400: Resource Patient/stranger not found","refusedAt":1748771739745,"deviceId":"ox-2","patient":"Patient/stranger","entries":[{"id":"8b635ec9d6d8212d-0-9-0-0","version":1},{"id":"8b635ec9d6d8212d-0-9-1-0","version":1},{"id":"8b635ec9d6d8212d-0-9-0-1","version":1},{"id":"8b635ec9d6d8212d-0-9-1-1","version":1},{"id":"8b635ec9d6d8212d-0-9-0-2","version":1},{"id":"8b635ec9d6d8212d-0-9-1-2","version":1},{"id":"8b635ec9d6d8212d-0-9-0-3","version":1},{"id":"8b635ec9d6d8212d-0-9-1-3","version":1}],"cursor":"111921390720512"}');
INSERT INTO public.keys VALUES (1, 1, '\x13033efd4d9b627f19224746acae70f3');
INSERT INTO public.keys VALUES (2, 2, '\x5fe676f2cddbedbd2c62ea746fe0e9a2');
INSERT INTO public.keys VALUES (3, 3, '\xe2dc6b8c2eeb460d6f62a613b4974fa0');
INSERT INTO public.keys VALUES (4, 4, '\x1922f77cc8cfbb4cd0c3a2214bd432b3');
INSERT INTO public.keys VALUES (5, 5, '\x3ed92507cda81c732f446de862c15975');
INSERT INTO public.links VALUES (4, NULL, '', '[[4],[],-1,0,0,null,null,null,null]');
INSERT INTO public.links VALUES (3, 1748772597693, '111921388652406 1', '[[3],[[3,"b252bb02fca6a0d800000000e1f7cba7",4469760306,35,3,1]],4470449769,1,57,1748771697693,900000,4469760306,[0,"7171ee8e45c6236b",0,"31fe0c7ad669726c",120,6649000,[7,0,1748764803000,null],[8,0,1748764803076,1]]]');
INSERT INTO public.links VALUES (5, 1748772643202, '111921391564929 1 4xrz 1 4rb0 1 1 1 1 3ls', '[[5],[[5,"f1dbbe89c1b54f5e00000000c09477cd",4470453602,4,31,1]],4470454320,1,0,1748771743202,900000,4470453602,[0,"6e591ab7d56083fc",0,"bb83ea3c1dcfe1d7",9,6200,[4,0,1748771736000,null],[5,0,1748771736034,1]]]');
INSERT INTO public.links VALUES (1, 1748772660001, '111921392640064 445b 1 110zk 88fz 1 85mo 6x4v 1 kgcd 1 1 1 14w', '[[1],[[1,"e77cc0ee3ac5e79700000000e8c0b5c7",4470449804,10,2047,1]],4470456000,1,0,1748771760001,900000,4470449804,[0,"ff1cf4e661564848",0,"31fe0c7ad669726c",17,61000,[7,0,1748771698000,null],[8,0,1748771698056,1]]]');
INSERT INTO public.links VALUES (2, 1748772635025, '111921391041600 5ef1 1 1 1 280', '[[2],[[2,"2148ef9fac095700000000001e8233bb",4470453101,3,15,1]],4470453502,1,0,1748771735025,900000,4470453101,[0,"8b635ec9d6d8212d",0,"31fe0c7ad669726c",9,3000,[7,0,1748771731000,null],[8,0,1748771731025,1]],{"ask":{"value":92,"revision":0,"tag":2147804888,"request":1,"expiresAt":1748772800000}}]');
INSERT INTO public.logs_674 VALUES (111920947398080, 0, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x8620000000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399744, 3, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x88220003004831fe0c7ad669726c18c000583889016e5772697374206f78696d657465726f4578616d706c65204d65646963616c644f582d311a000110098219ea601a000493e081836376', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399745, 4, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x88220004004831fe0c7ad669726c18c01838583864311a0001100a8183636368311a0001100b82846473706f321a00024bb883006125001903e8846570756c73651a0002481a8300642f6d69', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399746, 5, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x88220005004831fe0c7ad669726c18c0187058386e001903e882866873706f325f6c6f77038300612500141863185a866a73706f325f616c61726d0382061a0001d4c00005008188686c6f77', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399747, 6, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x88220006004831fe0c7ad669726c18c018a858185f73706f32031a0003003e0003f485000081001927100001', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399748, 7, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x86210007001a683c088300', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399749, 8, 0, 3, 0, NULL, 2, 0, 0, NULL, 0, '\x87210008001a683c0883184c01', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111920947399750, 1, 1748764803000, 3, 0, 1197574292, 5, 0, 0, 0, 0, '\x892300010000185a000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":0,"value":{"type":"Quantity","value":"90","unit":"%"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111920947399751, 2, 1748764803000, 3, 0, 1197574292, 5, 0, 0, 0, 0, '\x89230002000100000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":1,"value":{"type":"alarmStatus","status":"enabled"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921388652352, 95, 1748768158000, 3, 0, 1197574297, 6, 1, 3355000, 0, 0, '\x8c2500185f1a004f1a000009000018401a00333178183800', '{"first":5184000,"last":5184000,"items":[{"kind":"gap","tick":5184000,"when":{"basis":"board","at":1748764803000,"earliest":1748764803000,"latest":1748764803000},"until":{"basis":"board","at":1748768158000,"earliest":1748768158000,"latest":1748768158000},"readings":56,"events":0,"tally":{"from":"7171ee8e45c6236b-0-9","readings":56,"events":0}}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921388652353, 120, 1748771452000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018781a006574a81862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652354, 65, 1748768219000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018411a00341fc0185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652355, 66, 1748768280000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018421a00350e081860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652356, 67, 1748768341000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018431a0035fc501861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652357, 68, 1748768402000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018441a0036ea981862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652358, 69, 1748768463000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018451a0037d8e0185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652359, 70, 1748768524000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018461a0038c728185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652360, 71, 1748768585000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018471a0039b5701860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652361, 72, 1748768646000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018481a003aa3b81861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652362, 73, 1748768707000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018491a003b92001862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652363, 74, 1748768768000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184a1a003c8048185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652364, 75, 1748768829000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184b1a003d6e90185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652365, 76, 1748768890000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184c1a003e5cd81860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652366, 77, 1748768951000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184d1a003f4b201861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652367, 78, 1748769012000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184e1a004039681862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652368, 79, 1748769073000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400184f1a004127b0185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652369, 80, 1748769134000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018501a004215f8185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652370, 81, 1748769195000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018511a004304401860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652371, 82, 1748769256000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018521a0043f2881861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652372, 83, 1748769317000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018531a0044e0d01862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652373, 84, 1748769378000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018541a0045cf18185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652374, 85, 1748769439000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018551a0046bd60185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652375, 86, 1748769500000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018561a0047aba81860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652376, 87, 1748769561000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018571a004899f01861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652377, 88, 1748769622000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018581a004988381862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652378, 89, 1748769683000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018591a004a7680185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652379, 90, 1748769744000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400185a1a004b64c8185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652380, 91, 1748769805000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400185b1a004c53101860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652381, 92, 1748769866000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400185c1a004d41581861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652382, 93, 1748769927000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400185d1a004e2fa01862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652383, 96, 1748769988000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018601a004f1de8185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652384, 97, 1748770049000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018611a00500c30185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652385, 98, 1748770110000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018621a0050fa781860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652386, 99, 1748770171000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018631a0051e8c01861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652387, 100, 1748770232000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018641a0052d7081862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652388, 101, 1748770293000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018651a0053c550185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652389, 102, 1748770354000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018661a0054b398185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652390, 103, 1748770415000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018671a0055a1e01860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652391, 104, 1748770476000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018681a005690281861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652392, 105, 1748770537000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018691a00577e701862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652393, 106, 1748770598000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186a1a00586cb8185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652394, 107, 1748770659000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186b1a00595b00185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652395, 108, 1748770720000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186c1a005a49481860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652396, 109, 1748770781000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186d1a005b37901861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652397, 110, 1748770842000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186e1a005c25d81862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652398, 111, 1748770903000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x8400186f1a005d1420185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652399, 112, 1748770964000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018701a005e0268185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652400, 113, 1748771025000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018711a005ef0b01860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652401, 114, 1748771086000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018721a005fdef81861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652402, 115, 1748771147000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018731a0060cd401862', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652403, 116, 1748771208000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018741a0061bb88185e', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652404, 117, 1748771269000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018751a0062a9d0185f', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652405, 118, 1748771330000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018761a006398181860', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388652406, 119, 1748771391000, 3, 0, 1160780960, 0, 0, 0, 0, 0, '\x840018771a006486601861', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388677120, 0, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x8620000000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388678592, 7, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x86210007001a683c237200', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388678593, 8, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x87210008001a683c2372183801', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921388678594, 1, 1748771698000, 1, 0, 1197574292, 5, 0, 0, 0, 0, '\x892300010000185a000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":0,"value":{"type":"Quantity","value":"90","unit":"%"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921388678595, 2, 1748771698000, 1, 0, 1197574292, 5, 0, 0, 0, 0, '\x89230002000100000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":1,"value":{"type":"alarmStatus","status":"enabled"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921389632896, 9, 1748771713000, 1, 0, 1491406220, 3, 0, 15000, 0, 0, '\x862800090049d40daba3bb576aed5c48fe36da76db6db6c0', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921389632897, 10, 1748771713000, 1, 0, 1197574288, 4, 0, 0, 0, 0, '\x8e24000a193a98000100010300185a1855090f', '{"first":15000,"last":15000,"items":[{"tick":15000,"kind":"alert","alert":0,"episode":"ff1cf4e661564848-e6c0aa177-1","phase":"start","state":"active","priority":"high","inactivation":"enabled","threshold":"90","cause":{"readingId":"ff1cf4e661564848-0-9-0-f","value":"85"}}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921391112512, 1, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x882200010048bb83ea3c1dcfe1d7189c0058388901694543472070617463686f4578616d706c65204d65646963616c6445502d311a000110a5821927101a000493e08184637664311a0001', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391112513, 2, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x882200020048bb83ea3c1dcfe1d7189c1838583810a68183636368311a000110a78283636563671a000201028503626d566333363065302e303035652d352e3132846268721a000241828300', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391112514, 3, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x882200030048bb83ea3c1dcfe1d7189c1870582c642f6d696e001903e8a1016a656c656374726963616c808186696c656164735f6f6666021a000301120101f4', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391112515, 4, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x86210004001a683c239800', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391112516, 5, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x87210005001a683c2398182201', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390720512, 14, 1748771729000, 1, 0, 1491406208, 0, 0, 4000, 0, 0, '\x85000e19697844d40d5d8043feb6d8', NULL, '111921390720512,111921391348929');
INSERT INTO public.logs_674 VALUES (111921389955776, 11, 1748771718000, 1, 0, 1197574292, 5, 0, 0, 0, 0, '\x8923000b194e20001858010101', '{"first":20000,"last":20000,"items":[{"kind":"setting","tick":20000,"setting":0,"value":{"type":"Quantity","value":"88","unit":"%"},"cause":"remote"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921391348929, 14, 1748771729000, 1, 0, NULL, 0, 0, 4000, 0, 0, '\x85000e19697844d40d5d8043feb6d8', NULL, '111921390720512,111921391348929');
INSERT INTO public.logs_674 VALUES (111921390336320, 12, 1748771724000, 1, 0, 1491406220, 3, 0, 10000, 0, 0, '\x8628000c193e8047d2caab576ae8b048d22d12db6db41340', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390336321, 13, 1748771724000, 1, 0, 1197574288, 4, 0, 0, 0, 0, '\x8e24000d1965900001010003001858185f0c0a', '{"first":26000,"last":26000,"items":[{"tick":26000,"kind":"alert","alert":0,"episode":"ff1cf4e661564848-e6c0aa177-1","phase":"end","state":"inactive","priority":"high","inactivation":"enabled","threshold":"88","cause":{"readingId":"ff1cf4e661564848-0-c-0-a","value":"95"}}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921391041600, 9, 1748771734000, 2, 0, 1491406208, 0, 0, 3000, 0, 0, '\x8500090043d42daa43fe36c0', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390786752, 0, 0, 2, 0, NULL, 2, 0, 0, NULL, 0, '\x8620000000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390789632, 7, 0, 2, 0, NULL, 2, 0, 0, NULL, 0, '\x86210007001a683c239300', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390789633, 8, 0, 2, 0, NULL, 2, 0, 0, NULL, 0, '\x87210008001a683c2393181901', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921390789634, 1, 1748771731000, 2, 0, 1197574292, 5, 0, 0, 0, 0, '\x892300010000185a000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":0,"value":{"type":"Quantity","value":"90","unit":"%"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921390789635, 2, 1748771731000, 2, 0, 1197574292, 5, 0, 0, 0, 0, '\x89230002000100000000', '{"first":0,"last":0,"items":[{"kind":"setting","tick":0,"setting":1,"value":{"type":"alarmStatus","status":"enabled"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921391107840, 0, 0, 5, 0, NULL, 2, 0, 0, NULL, 0, '\x86200000000148bb83ea3c1dcfe1d7', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391334528, 7, 1748771736598, 5, 0, 807163076, 1, 0, 598, 0, 0, '\x872700070000005874019000000000003ffc8a2020c289093a2e40484c40d93e70ec61cbf25237ad1521df2aad49544492af089413030a2c30e8bbe22009006162c696c404442e58a8ff7c2ab4a551124abc20c223030c302cf0bbc227ee97ff5d0c9970edfbc6abd27d9e145e90a8892af840c2631838b0b3c2af1fc0', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391334529, 6, 1748771738600, 5, 0, 916842304, 0, 0, 2000, 0, 0, '\x84000619025843d0ed80', NULL, '111921391334529,111921391395137');
INSERT INTO public.logs_674 VALUES (111921391395137, 6, 1748771738600, 5, 0, NULL, 0, 0, 2000, 0, 0, '\x84000619025843d0ed80', NULL, '111921391334529,111921391395137');
INSERT INTO public.logs_674 VALUES (111921391564928, 9, 1748771740198, 5, 0, 807163076, 1, 0, 598, 0, 0, '\x87270009190e100000587801900050000000208210888925134460c289093a2e40484c40d93e70ee61cbf25237ad1521df2aad49544492af089413030a2c30e8bbe2200900615ece96e404642e58a8ff7c2ab4a551124abc20c223030c302cf0bbc227ee97ff5d0c9a70edfbc6abd27d9e145e90a8892af840c2631838b0c3c2af1fc0', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921391564929, 8, 1748771742200, 5, 0, 916842304, 0, 0, 2000, 0, 0, '\x84000819106843d0ed80', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921392448064, 15, 1748771757000, 1, 0, 1491406220, 3, 0, 13000, 0, 0, '\x8628000f19b3b049d40da11ed5dabb570048fe368276db6db6c0', NULL, NULL);
INSERT INTO public.logs_674 VALUES (111921392448065, 16, 1748771757000, 1, 0, 1197574288, 4, 0, 0, 0, 0, '\x8e24001019e678000200010300185818530f0d', '{"first":59000,"last":59000,"items":[{"tick":59000,"kind":"alert","alert":0,"episode":"ff1cf4e661564848-e6c0aa177-2","phase":"start","state":"active","priority":"high","inactivation":"enabled","threshold":"88","cause":{"readingId":"ff1cf4e661564848-0-f-0-d","value":"83"}}]}', NULL);
INSERT INTO public.logs_674 VALUES (111921392640064, 17, 1748771759000, 1, 0, 1491406208, 0, 0, 1000, 0, 0, '\x85001119ea6043d28a8042d5ec', NULL, NULL);
INSERT INTO public.migrations VALUES (1, 1748764801588);
INSERT INTO public.runs VALUES (3, 0, '7171ee8e45c6236b', 0, '31fe0c7ad669726c', '{"seq":0,"tick":0}');
INSERT INTO public.runs VALUES (1, 0, 'ff1cf4e661564848', 0, '31fe0c7ad669726c', '{"seq":0,"tick":0}');
INSERT INTO public.runs VALUES (2, 0, '8b635ec9d6d8212d', 0, '31fe0c7ad669726c', '{"seq":0,"tick":0}');
INSERT INTO public.runs VALUES (5, 0, '6e591ab7d56083fc', 0, 'bb83ea3c1dcfe1d7', '{"seq":0,"tick":0}');
INSERT INTO public.setting_versions VALUES (3, 'spo2_low', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748764803000,"earliest":1748764803000,"latest":1748764803000},"change":"initial","version":1,"lastUpdated":1748764803121}');
INSERT INTO public.setting_versions VALUES (3, 'spo2_alarm', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748764803000,"earliest":1748764803000,"latest":1748764803000},"change":"initial","version":1,"lastUpdated":1748764803121}');
INSERT INTO public.setting_versions VALUES (1, 'spo2_low', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748771698000,"earliest":1748771698000,"latest":1748771698000},"change":"initial","version":1,"lastUpdated":1748771698103}');
INSERT INTO public.setting_versions VALUES (1, 'spo2_alarm', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748771698000,"earliest":1748771698000,"latest":1748771698000},"change":"initial","version":1,"lastUpdated":1748771698103}');
INSERT INTO public.setting_versions VALUES (1, 'spo2_low', 2, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748771698000,"earliest":1748771698000,"latest":1748771698000},"change":"requested","version":2,"lastUpdated":1748771716003,"request":{"id":1,"value":{"type":"Quantity","value":"88","unit":"%"},"by":"night nurse","requestedAt":1748771716003,"expiresAt":1748772616003},"pending":{"id":1,"value":{"type":"Quantity","value":"88","unit":"%"},"by":"night nurse","requestedAt":1748771716003,"expiresAt":1748772616003}}');
INSERT INTO public.setting_versions VALUES (1, 'spo2_low', 3, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"88","unit":"%"},"since":{"basis":"board","at":1748771718000,"earliest":1748771718000,"latest":1748771718000},"change":"remote","version":3,"lastUpdated":1748771718059,"request":{"id":1,"value":{"type":"Quantity","value":"88","unit":"%"},"by":"night nurse","requestedAt":1748771716003,"expiresAt":1748772616003}}');
INSERT INTO public.setting_versions VALUES (2, 'spo2_low', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748771731000,"earliest":1748771731000,"latest":1748771731000},"change":"initial","version":1,"lastUpdated":1748771731088}');
INSERT INTO public.setting_versions VALUES (2, 'spo2_alarm', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"alarmStatus","status":"enabled"},"since":{"basis":"board","at":1748771731000,"earliest":1748771731000,"latest":1748771731000},"change":"initial","version":1,"lastUpdated":1748771731088}');
INSERT INTO public.setting_versions VALUES (2, 'spo2_low', 2, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1748771731000,"earliest":1748771731000,"latest":1748771731000},"change":"requested","version":2,"lastUpdated":1748771900000,"request":{"id":1,"value":{"type":"Quantity","value":"92","unit":"%"},"by":"day nurse","requestedAt":1748771900000,"expiresAt":1748772800000},"pending":{"id":1,"value":{"type":"Quantity","value":"92","unit":"%"},"by":"day nurse","requestedAt":1748771900000,"expiresAt":1748772800000}}');
INSERT INTO public.sheaves VALUES (111920947399749, 111920947398080, 8, 0, 0, 0, 3, 0, NULL, 2, '111920947399749 1 1 1 1 1 1a8');
INSERT INTO public.sheaves VALUES (111920947399751, 111920947399750, 2, 1, 1748764803000, 1748764803000, 3, 0, 1197574292, 5, '111920947399751 1');
INSERT INTO public.sheaves VALUES (111921388652352, 111921388652352, 95, 95, 1748768158000, 1748764803000, 3, 0, 1197574297, 6, '111921388652352');
INSERT INTO public.sheaves VALUES (111921388652396, 111921388652353, 120, 77, 1748771452000, 1748768951000, 3, 0, 1160780960, 0, '111921388652396 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 d');
INSERT INTO public.sheaves VALUES (111921388652365, 111921388652354, 76, 65, 1748768890000, 1748768219000, 3, 0, 1160780960, 0, '111921388652365 1 1 1 1 1 1 1 1 1 1 1');
INSERT INTO public.sheaves VALUES (111921388652404, 111921388652397, 117, 110, 1748771269000, 1748770842000, 3, 0, 1160780960, 0, '111921388652404 1 1 1 1 1 1 1');
INSERT INTO public.sheaves VALUES (111921391348929, 111921391348929, 14, 14, 1748771729000, 1748771725000, 1, 0, NULL, 0, '111921391348929');
INSERT INTO public.sheaves VALUES (111921391395137, 111921391395137, 6, 6, 1748771738600, 1748771736600, 5, 0, NULL, 0, '111921391395137');
INSERT INTO public.tokens VALUES ('f62d506253fc', '3085eccf8e7066df4ceb010ed7da805dfbeb7cf05ed0a371b67c1e8759c6fe52', 'synthetic', 'admin', 1748764801669, NULL);
INSERT INTO public.wearers VALUES ('Patient/ann', 1);
INSERT INTO public.wearers VALUES ('Patient/stranger', 2);
INSERT INTO public.wearers VALUES ('urn:oid:1.2.3|77', 3);
INSERT INTO public.wearers VALUES ('Patient/dee', 4);
INSERT INTO public.wearers VALUES ('Patient/cy', 5);
INSERT INTO public.wearers VALUES ('Patient/bob', 1);
INSERT INTO public.wearers VALUES ('Patient/eve', 5);
SELECT pg_catalog.setval('public.head', 111921401600000, true);
ALTER TABLE ONLY public.capabilities
    ADD CONSTRAINT capabilities_pkey PRIMARY KEY (hash);
ALTER TABLE ONLY public.clocks
    ADD CONSTRAINT clocks_pkey PRIMARY KEY (device, run, seq);
ALTER TABLE ONLY public.devices
    ADD CONSTRAINT devices_id_key UNIQUE (id);
ALTER TABLE ONLY public.devices
    ADD CONSTRAINT devices_pkey PRIMARY KEY (device);
ALTER TABLE ONLY public.documents
    ADD CONSTRAINT documents_pkey PRIMARY KEY (collection, id);
ALTER TABLE ONLY public.keys
    ADD CONSTRAINT keys_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (device);
ALTER TABLE ONLY public.logs
    ADD CONSTRAINT logs_pkey PRIMARY KEY (device, rev);
ALTER TABLE ONLY public.logs_674
    ADD CONSTRAINT logs_674_pkey PRIMARY KEY (device, rev);
ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.runs
    ADD CONSTRAINT runs_pkey PRIMARY KEY (device, run);
ALTER TABLE ONLY public.set_aside
    ADD CONSTRAINT set_aside_pkey PRIMARY KEY (device, digest);
ALTER TABLE ONLY public.setting_versions
    ADD CONSTRAINT setting_versions_pkey PRIMARY KEY (device, setting, version);
ALTER TABLE ONLY public.sheaves
    ADD CONSTRAINT sheaves_pkey PRIMARY KEY (device, rev);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_digest_key UNIQUE (digest);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.wearers
    ADD CONSTRAINT wearers_pkey PRIMARY KEY (patient, device);
CREATE INDEX devices_alerting ON public.devices USING btree (device) WHERE (alerting = 1);
CREATE INDEX logs_urgent_by_device ON ONLY public.logs USING btree (device, rev) WHERE (kind > 2);
CREATE INDEX logs_674_device_rev_idx ON public.logs_674 USING btree (device, rev) WHERE (kind > 2);
CREATE INDEX logs_by_rev ON ONLY public.logs USING btree (rev) WITH (fillfactor='100');
CREATE INDEX logs_674_rev_idx ON public.logs_674 USING btree (rev) WITH (fillfactor='100');
CREATE INDEX logs_urgent ON ONLY public.logs USING btree (rev) WHERE (kind > 2);
CREATE INDEX logs_674_rev_idx1 ON public.logs_674 USING btree (rev) WHERE (kind > 2);
CREATE INDEX logs_by_time ON ONLY public.logs USING btree (shelf, ((ends / 4096))) WHERE (shelf IS NOT NULL);
CREATE INDEX logs_674_shelf_expr_idx ON public.logs_674 USING btree (shelf, ((ends / 4096))) WHERE (shelf IS NOT NULL);
CREATE INDEX runs_by_boot ON public.runs USING btree (life, boot);
CREATE INDEX set_aside_by_arrival ON public.set_aside USING btree (received);
CREATE INDEX sheaves_by_rev ON public.sheaves USING btree (rev);
CREATE INDEX sheaves_by_seq ON public.sheaves USING btree (device, run, seq);
CREATE INDEX sheaves_by_time ON public.sheaves USING btree (device, shelf, ends) WHERE (shelf IS NOT NULL);
ALTER INDEX public.logs_urgent_by_device ATTACH PARTITION public.logs_674_device_rev_idx;
ALTER INDEX public.logs_pkey ATTACH PARTITION public.logs_674_pkey;
ALTER INDEX public.logs_by_rev ATTACH PARTITION public.logs_674_rev_idx;
ALTER INDEX public.logs_urgent ATTACH PARTITION public.logs_674_rev_idx1;
ALTER INDEX public.logs_by_time ATTACH PARTITION public.logs_674_shelf_expr_idx;

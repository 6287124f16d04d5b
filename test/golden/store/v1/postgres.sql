-- A synthetic store of version 1, from pg_dump --inserts.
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
CREATE TABLE public.logs_683 (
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
ALTER TABLE ONLY public.logs ATTACH PARTITION public.logs_683 FOR VALUES FROM ('113301504000000') TO ('113467392000000');
INSERT INTO public.capabilities VALUES ('31fe0c7ad669726c', '\x89016e5772697374206f78696d657465726f4578616d706c65204d65646963616c644f582d311a000110098219ea601a000493e08183637664311a0001100a8183636368311a0001100b82846473706f321a00024bb883006125001903e8846570756c73651a0002481a8300642f6d696e001903e882866873706f325f6c6f77038300612500141863185a866a73706f325f616c61726d0382061a0001d4c00005008188686c6f775f73706f32031a0003003e0003f485000081001927100001');
INSERT INTO public.clocks VALUES (1, 0, 1, 0, 1772323200000, NULL);
INSERT INTO public.clocks VALUES (1, 2, 1, 100, 1772341200000, 20);
INSERT INTO public.devices VALUES (1, 'ox', 1, '[{"rev":113434214400064,"patient":"erased 113434214400064","erased":true},{"rev":113434214400192,"from":1772323201000,"patient":"Patient/ann"},{"rev":113434214400512,"from":1772341230000,"patient":"Patient/bob"}]', '{"described":["31fe0c7ad669726c"],"uploads":[],"statuses":[["vd1/ch1",{"status":"transduc-discon","order":[0,8]}]],"alerts":[["low_spo2",{"order":[0,7],"active":{"id":"d4abed076b87b310-0-7","hash":"31fe0c7ad669726c","alert":0,"episode":"d4abed076b87b310-e6c0aa177-1","priority":"high","inactivation":"enabled"}}]],"settings":[["spo2_low",{"tag":2147804888,"revision":0,"requests":[{"id":1,"value":{"type":"Quantity","value":"85","unit":"%"},"by":"nurse","requestedAt":1772409600000,"expiresAt":1772410500000}],"current":{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1772323201500,"earliest":1772323201500,"latest":1772323201500},"change":"requested","version":2,"lastUpdated":1772409600012,"request":{"id":1,"value":{"type":"Quantity","value":"85","unit":"%"},"by":"nurse","requestedAt":1772409600000,"expiresAt":1772410500000},"pending":{"id":1,"value":{"type":"Quantity","value":"85","unit":"%"},"by":"nurse","requestedAt":1772409600000,"expiresAt":1772410500000}},"order":[0,4],"asked":{"value":85,"revision":0}}]],"requests":1,"version":7,"provisionedAt":1772409600000,"lastUpdated":1772409600011,"describedAt":1772409600000,"serialNumber":"SYNTHETIC-1","location":"Location/ward-5"}');
INSERT INTO public.documents VALUES ('notes', 'about', NULL, '{"synthetic":true}');
INSERT INTO public.keys VALUES (1, 1, '\xf9d89b3cb1e9ce01d683ea87dfc4984a');
INSERT INTO public.links VALUES (1, 1772410500000, '113434214400452 1 1v', '[[1],[[1,"010000000000000002",6834240003,0,1,1],[1,"010000000000000000",6834240000,2,7,1]],6834240003,3,0,1772409600000,900000,6834240000,[2,"d4abed076b87b310",2,"31fe0c7ad669726c",2,60000,null,[1,100,1772341200000,20]],{"ask":{"value":85,"revision":0,"tag":2147804888,"request":1,"expiresAt":1772410500000}}]');
INSERT INTO public.logs_683 VALUES (113434214400128, 0, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x8620000000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400129, 1, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x86210001001a69a3818000', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400130, 2, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x88220002004831fe0c7ad669726c18c000586489016e5772697374206f78696d657465726f4578616d706c65204d65646963616c644f582d311a000110098219ea601a000493e08183637664311a0001100a8183636368311a0001100b82846473706f321a00024bb883006125001903e8846570756c73', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400131, 3, 0, 1, 0, NULL, 2, 0, 0, NULL, 0, '\x88220003004831fe0c7ad669726c18c01864585c651a0002481a8300642f6d696e001903e882866873706f325f6c6f77038300612500141863185a866a73706f325f616c61726d0382061a0001d4c00005008188686c6f775f73706f32031a0003003e0003f485000081001927100001', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400320, 4, 1772323201500, 1, 0, 1197574292, 5, 0, 0, 0, 0, '\x892300041905dc00185a000000', '{"first":1500,"last":1500,"items":[{"kind":"setting","tick":1500,"setting":0,"value":{"type":"Quantity","value":"90","unit":"%"},"cause":"initial"}]}', NULL);
INSERT INTO public.logs_683 VALUES (113434214400321, 5, 1772323201000, 1, 0, 1491406208, 0, 0, 1000, 0, 0, NULL, '{"first":0,"last":1000,"items":[{"kind":"reading","tick":1000,"metric":0,"position":1,"cells":[{"offsetMs":1000,"status":0,"value":96}]},{"kind":"reading","tick":1000,"metric":1,"position":1,"cells":[{"offsetMs":1000,"status":0,"value":96}]}]}', NULL);
INSERT INTO public.logs_683 VALUES (113434214400322, 6, 1772323202000, 1, 0, 1160780972, 3, 0, 0, 0, 0, '\x852800061907d01858', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400323, 7, 1772323202000, 1, 0, 1197574288, 4, 0, 0, 0, 0, '\x8e2400071907d0000100010300185a18580600', '{"first":2000,"last":2000,"items":[{"tick":2000,"kind":"alert","alert":0,"episode":"d4abed076b87b310-e6c0aa177-1","phase":"start","state":"active","priority":"high","inactivation":"enabled","threshold":"90","cause":{"readingId":"d4abed076b87b310-0-6-0-0","value":"88"}}]}', NULL);
INSERT INTO public.logs_683 VALUES (113434214400324, 8, 1772323203000, 1, 0, 1197574300, 7, 0, 0, 0, 0, '\x86260008190bb80204', '{"first":3000,"last":3000,"items":[{"kind":"status","tick":3000,"component":"vd1/ch1","status":"transduc-discon"}]}', NULL);
INSERT INTO public.logs_683 VALUES (113434214400384, 9, 1772323380000, 1, 0, 1197574296, 6, 1, 120000, 0, 0, '\x8c2500091a0036ee8000186419ea600018651a0002bf2018f000', '{"first":3600000,"last":3600000,"items":[{"kind":"gap","tick":3600000,"when":{"basis":"board","at":1772323260000,"earliest":1772323260000,"latest":1772323260000},"until":{"basis":"board","at":1772323380000,"earliest":1772323380000,"latest":1772323380000},"readings":240,"events":0,"tally":{"from":"d4abed076b87b310-0-2s","readings":240,"events":0}}]}', NULL);
INSERT INTO public.logs_683 VALUES (113434214400448, 0, 0, 1, 1, NULL, 2, 0, 0, NULL, 0, '\x8620010000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400449, 0, 0, 1, 2, NULL, 2, 0, 0, NULL, 0, '\x8620020000014831fe0c7ad669726c', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400450, 1, 0, 1, 2, NULL, 2, 0, 0, NULL, 0, '\x8721020118641a69a3c7d00014', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400451, 1, 1772341199922, 1, 1, 1160780962, 0, 2, 14340294, 14340294, 0, '\x84010119ea60185f', NULL, NULL);
INSERT INTO public.logs_683 VALUES (113434214400452, 2, 1772341259928, 1, 2, 1160780960, 0, 1, 56, 28, 0, '\x84020219ea60185e', NULL, '113434214400452,113434214400513');
INSERT INTO public.logs_683 VALUES (113434214400513, 2, 1772341259928, 1, 2, NULL, 0, 1, 56, 28, 0, '\x84020219ea60185e', NULL, '113434214400452,113434214400513');
INSERT INTO public.migrations VALUES (1, 1772409600000);
INSERT INTO public.runs VALUES (1, 0, 'd4abed076b87b310', 0, '31fe0c7ad669726c', '{"seq":9,"tick":3600000,"board":{"seq":1,"tick":0,"time":1772323200000,"uncertainty":null}}');
INSERT INTO public.runs VALUES (1, 1, 'd4abed076b87b310', 1, '31fe0c7ad669726c', '{"seq":1,"tick":60000}');
INSERT INTO public.runs VALUES (1, 2, 'd4abed076b87b310', 2, '31fe0c7ad669726c', '{"seq":2,"tick":60000,"gateway":{"seq":1,"tick":100,"time":1772341200000,"uncertainty":20}}');
INSERT INTO public.set_aside VALUES (1, 'TppOSS5T3jQNnhdJOAmBtX', 'd4abed076b87b310', 1772409600000, 0, 'CBOR has a tag, a float or an unknown simple value', '\xff');
INSERT INTO public.setting_versions VALUES (1, 'spo2_low', 1, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1772323201500,"earliest":1772323201500,"latest":1772323201500},"change":"initial","version":1,"lastUpdated":1772409600005}');
INSERT INTO public.setting_versions VALUES (1, 'spo2_low', 2, '{"hash":"31fe0c7ad669726c","value":{"type":"Quantity","value":"90","unit":"%"},"since":{"basis":"board","at":1772323201500,"earliest":1772323201500,"latest":1772323201500},"change":"requested","version":2,"lastUpdated":1772409600012,"request":{"id":1,"value":{"type":"Quantity","value":"85","unit":"%"},"by":"nurse","requestedAt":1772409600000,"expiresAt":1772410500000},"pending":{"id":1,"value":{"type":"Quantity","value":"85","unit":"%"},"by":"nurse","requestedAt":1772409600000,"expiresAt":1772410500000}}');
INSERT INTO public.sheaves VALUES (113434214400131, 113434214400128, 3, 0, 0, 0, 1, 0, NULL, 2, '113434214400131 1 1 1');
INSERT INTO public.sheaves VALUES (113434214400320, 113434214400320, 4, 4, 1772323201500, 1772323201500, 1, 0, 1197574292, 5, '113434214400320');
INSERT INTO public.sheaves VALUES (113434214400321, 113434214400321, 5, 5, 1772323201000, 1772323200000, 1, 0, 1491406208, 0, '113434214400321');
INSERT INTO public.sheaves VALUES (113434214400322, 113434214400322, 6, 6, 1772323202000, 1772323202000, 1, 0, 1160780972, 3, '113434214400322');
INSERT INTO public.sheaves VALUES (113434214400323, 113434214400323, 7, 7, 1772323202000, 1772323202000, 1, 0, 1197574288, 4, '113434214400323');
INSERT INTO public.sheaves VALUES (113434214400324, 113434214400324, 8, 8, 1772323203000, 1772323203000, 1, 0, 1197574300, 7, '113434214400324');
INSERT INTO public.sheaves VALUES (113434214400448, 113434214400448, 0, 0, 0, 0, 1, 1, NULL, 2, '113434214400448');
INSERT INTO public.sheaves VALUES (113434214400450, 113434214400449, 1, 0, 0, 0, 1, 2, NULL, 2, '113434214400450 1');
INSERT INTO public.sheaves VALUES (113434214400513, 113434214400513, 2, 2, 1772341259928, 1772341259872, 1, 2, NULL, 0, '113434214400513');
INSERT INTO public.tokens VALUES ('8c860a316146', 'f6dcb2e24960ce9180650235df422ddd342d9db5197185532a64d597533550cf', 'reader', 'read', 1772409600000, NULL);
INSERT INTO public.wearers VALUES ('Patient/ann', 1);
INSERT INTO public.wearers VALUES ('Patient/bob', 1);
SELECT pg_catalog.setval('public.head', 113434214400832, true);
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
ALTER TABLE ONLY public.logs_683
    ADD CONSTRAINT logs_683_pkey PRIMARY KEY (device, rev);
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
CREATE INDEX logs_683_device_rev_idx ON public.logs_683 USING btree (device, rev) WHERE (kind > 2);
CREATE INDEX logs_by_rev ON ONLY public.logs USING btree (rev) WITH (fillfactor='100');
CREATE INDEX logs_683_rev_idx ON public.logs_683 USING btree (rev) WITH (fillfactor='100');
CREATE INDEX logs_urgent ON ONLY public.logs USING btree (rev) WHERE (kind > 2);
CREATE INDEX logs_683_rev_idx1 ON public.logs_683 USING btree (rev) WHERE (kind > 2);
CREATE INDEX logs_by_time ON ONLY public.logs USING btree (shelf, ((ends / 4096))) WHERE (shelf IS NOT NULL);
CREATE INDEX logs_683_shelf_expr_idx ON public.logs_683 USING btree (shelf, ((ends / 4096))) WHERE (shelf IS NOT NULL);
CREATE INDEX runs_by_boot ON public.runs USING btree (life, boot);
CREATE INDEX set_aside_by_arrival ON public.set_aside USING btree (received);
CREATE INDEX sheaves_by_rev ON public.sheaves USING btree (rev);
CREATE INDEX sheaves_by_seq ON public.sheaves USING btree (device, run, seq);
CREATE INDEX sheaves_by_time ON public.sheaves USING btree (device, shelf, ends) WHERE (shelf IS NOT NULL);
ALTER INDEX public.logs_urgent_by_device ATTACH PARTITION public.logs_683_device_rev_idx;
ALTER INDEX public.logs_pkey ATTACH PARTITION public.logs_683_pkey;
ALTER INDEX public.logs_by_rev ATTACH PARTITION public.logs_683_rev_idx;
ALTER INDEX public.logs_urgent ATTACH PARTITION public.logs_683_rev_idx1;
ALTER INDEX public.logs_by_time ATTACH PARTITION public.logs_683_shelf_expr_idx;

# Every option, with its default. ~ is no value, and Example marks a name or value of your own.
# A path may also be the name of a route. A service id or a class is bound in code.
security:
    expose_security_errors: none          # or account_status, all; hide_user_not_found is its older form
    session_fixation_strategy: migrate    # or invalidate, none
    list_sessions: false                  # lets a user see and end their sessions
    max_sessions: ~                       # of one user, from 1 to 100; it also lists them
    recent_authentication_lifetime: 7200
    very_recent_authentication_lifetime: 300
    access_denied_url: ~
    deny_unmatched: false                 # refuse what no rule matches
    allow_ambiguous_paths: false
    trusted_proxies: []
    trust_forwarded_host: false           # X-Forwarded-Host and X-Forwarded-Port
    trust_forwarded_prefix: false         # X-Forwarded-Prefix
    trust_forwarded_header: false         # Forwarded, in place of X-Forwarded-For and the like
    erase_credentials: true               # always so
    always_authenticate_before_granting: true   # always so
    enable_authenticator_manager: true

    role_hierarchy:
        ROLE_EXAMPLE: [ROLE_USER]

    access_decision_manager:
        strategy: affirmative             # or consensus, unanimous, priority
        strategy_service: ~               # in place of strategy; service is not supported
        allow_if_all_abstain: false
        allow_if_equal_granted_denied: false

    password_hashers:                     # also spelt encoders
        # The key is a class, or the name of a hasher. The value may be just the algorithm.
        Example\User:
            # argon2id, argon2i, sodium, bcrypt, native, auto, pbkdf2, md5, sha1, sha256, sha384, sha512, plaintext
            algorithm: argon2id
            id: ~                         # in place of algorithm
            migrate_from: []
            cost: 13
            time_cost: 4
            memory_cost: 65536
            hash_algorithm: sha512
            iterations: 5000
            key_length: 40
            encode_as_base64: true
            ignore_case: false
            threads: ~                    # no effect

    providers:
        example_memory:
            memory:
                users:
                    example: { password: ~, roles: [], enabled: true }
        example_entity:
            entity: { class: Example\User, property: ~ }    # manager_name has no effect
        example_service:
            id: example.provider
        example_chain:
            chain: { providers: [example_memory, example_entity] }
        example_claims:
            oidc: ~                       # users made from claims; also spelt lexik_jwt, whose class has no effect
        example_ldap:
            ldap:
                service: ldap
                base_dn: dc=example,dc=com
                search_dn: ~
                search_password: ~
                default_roles: []
                uid_key: sAMAccountName
                filter: ({uid_key}={username})
                extra_fields: []
                password_attribute: ~
                group_roles: {}           # a group's DN: its roles
                group_search: ~           # { base_dn: ..., filter: '(member={dn})' }
                nested_groups: 0          # how many steps to follow groups in groups
                # Not supported: role_fetcher.

    firewalls:
        example_proxy:
            pattern: ^/example/proxy
            provider: example_ldap
            x509:
                credentials: X-Example-Subject    # a header; user is not supported
                user_identifier: emailAddress
            remote_user:
                user: X-Example-User              # a header
            # form_login_ldap and json_login_ldap add the same options.
            http_basic_ldap:
                service: ldap
                dn_string: '{username}'
                query_string: ~
                search_dn: ~
                search_password: ~
                # Not supported: ldap_users_only.
        example_tokens:
            pattern: ^/example/tokens
            provider: example_claims
            jwt: ~                        # LexikJWTAuthenticationBundle's; its authenticator is not supported
            access_token:
                token_handler:
                    oidc:
                        discovery:        # or a keyset, which is a JWKS document and needs issuers
                            base_uri: https://id.example.com
                            check_issuer: true
                            http_client: ~
                            # No effect: cache, enforce_key_usage_verification.
                        audience: example
                        audience_claim: aud
                        issuers: ~        # the provider's own
                        algorithms: [RS256]       # also spelt algorithm
                        allowed_time_drift: 0
                        enforce_at_jwt_type: false
                        accept_id_tokens: false
                        # With either of these, a token needs one of the listed values. oauth2 has them too.
                        required_scopes: ~
                        required_roles: ~
                        # These three are the same for oidc_user_info and oauth2.
                        claim: sub
                        roles_claim: ~    # such as realm_access.roles
                        claim_roles: ~    # a value of that claim: its roles
                        # Not supported: encryption, key.
                    # oidc_user_info: { base_uri: ..., discovery: ~, client: ~ }, or just the endpoint's URL
                    # oauth2: { http_client: ..., issuer: ~, audience: ~, accept_untyped: false, require_token_type: false, cache: { ttl: 60 } }
                    # Not supported: cas, and the response_signature of oauth2.
        example_single_sign_on:
            pattern: ^/example/sso
            provider: example_claims
            oidc_login:
                provider_uri: https://id.example.com
                discovery_uri: ~
                discovery_cache_ttl: 3600
                http_client: ~
                client_id: example
                client_authentication:
                    none: true            # or client_secret_basic: SECRET, or client_secret_post: SECRET
                    # Not supported: client_secret_jwt, private_key_jwt, tls_client_auth, self_signed_tls_client_auth.
                scope: [openid]
                authorization_params: {}
                max_age: ~
                start_path: /example/sso/start        # /oidc/start
                check_path: /example/sso/callback     # /oidc/callback
                user_data_source: userinfo            # or id_token
                user_identifier_claim: sub
                roles_claim: ~
                trust_unverified: false
                create_user: ~
                allowed_time_drift: 0
                id_token_signature: { algorithms: [RS256], required: true }
                pkce: { enabled: true, method: S256 } # always so
                enable_end_session: false
                post_logout_redirect_path: /
                post_logout_parameter: post_logout_redirect_uri
                issuer_aliases: []
                backchannel_logout:                   # off unless it is present
                    path: /example/sso/logout         # /oidc/backchannel-logout
                    lifetime: 30 days
                # It and login_link also take the targets, failure paths and handlers of form_login.
                # Not supported: client_certificate, dpop, refresh_access_token.
            # Any number of providers, each under its name. They take the keys of oidc_login too.
            # oidc_logins:
            #     staff: { label: Staff, provider_uri: ..., client_id: ..., client_authentication: ... }
            #     github: { preset: github, client_id: ..., client_secret: ..., hosted_at: ~ }   # or google, gitlab
            #     microsoft: { preset: microsoft, client_id: ..., client_secret: ..., tenants: [...] }
            #     apple: { preset: apple, client_id: ..., team_id: ..., key_id: ..., private_key: ... }
            #     chat:
            #         oauth2: { authorization_uri: ..., token_uri: ..., user_uri: ..., subject_field: id }
            #         client_id: ...
            #         client_authentication: ...
            # These two need a record_store on the layer's builder.
            # sign_up_path: /register/identity
            # passkey_login: { origin: 'https://example.com', domain: ~, site_name: ~, check_path: /login/passkey, remember_me: true }
        example:
            pattern: ~                    # or a list, of which one must match
            host: ~
            # methods: [GET]              # also spelt method
            request_matcher: ~
            security: true
            stateless: false
            lazy: false
            context: example              # the firewall's name
            provider: example_chain       # needed if there are several
            user_checker: ~
            user_checker_on_refresh: true # always so
            entry_point: form_login       # needed if several could be
            entry_point_path: ~
            re_authentication_entry_point: ~      # the entry_point
            two_factor_exempt: []         # names of logins, such as x509
            access_denied_url: ~
            access_denied_handler: ~
            anonymous: true               # or lazy; false admits no guest, as does leaving it out in the older system
            logout_on_user_change: true   # always so
            custom_authenticators: []     # also spelt custom_authenticator
            guard: ~                      # { authenticators: [...], entry_point: ..., provider: ... }
            # Not supported: http_digest, required_badges, simple_form, simple_preauth.

            # Each of these is off unless it is present. ~ or true switches it on, false off.
            form_login:
                enabled: true
                login_path: /login
                check_path: /login_check
                username_parameter: _username
                password_parameter: _password
                post_only: true
                form_only: true           # always so
                enable_csrf: true
                csrf_parameter: _csrf_token
                csrf_token_id: authenticate       # also spelt intention
                csrf_token_manager: security.csrf.token_manager   # also spelt csrf_token_generator, csrf_provider
                default_target_path: /
                always_use_default_target_path: false
                target_path_parameter: _target_path
                use_referer: false
                failure_path: ~
                failure_path_parameter: _failure_path
                remember_me: true
                success_handler: ~
                failure_handler: ~
                # Not supported: use_forward, failure_forward. No effect: require_previous_session.
            json_login:
                check_path: /login_check
                username_path: username
                password_path: password
                remember_me: true
                success_handler: ~
                failure_handler: ~
            http_basic:
                realm: Secured Area
            access_token:
                token_handler: example.token_handler
                token_extractors: header  # the only one
                header: ~                 # such as X-API-Key, in place of a bearer token
                realm: api
                scoped: false             # true limits each token to the routes of its scopes
                success_handler: ~
                failure_handler: ~
                # Not supported: resource_metadata.
            login_link:
                check_route: /example/link/check
                check_post_only: false    # true: your route answers the GET
                lifetime: 600
                max_uses: 1               # used_link_cache has no effect
                secret: ~                 # kernel.secret
                signature_properties: ~
                default_target_path: /
                remember_me: true
                success_handler: ~
                failure_handler: ~
            two_factor:
                auth_form_path: /2fa
                check_path: /2fa_check
                auth_code_parameter_name: _auth_code
                lifetime: 5 minutes       # from the password to the code
                enable_csrf: true
                csrf_parameter: _csrf_token
                csrf_token_id: two_factor
                default_target_path: /
                always_use_default_target_path: false
                success_handler: ~
                failure_handler: ~
                authentication_required_handler: ~    # bound as an entry_point_handler
                # Not supported: multi_factor, csrf_header. No effect: prepare_on_login,
                # prepare_on_access_denied, trusted_parameter_name, remember_me_sets_trusted.
            logout:
                path: /logout
                target: /
                invalidate_session: true
                post_only: true
                enable_csrf: true
                csrf_parameter: _csrf_token
                csrf_token_id: logout
                delete_cookies: []        # names, or name: { path: /, domain: ~, secure: auto, samesite: lax }
                clear_site_data: []       # cache, cookies, storage, executionContexts, '*' and others
                success_handler: ~
                # Not supported: handlers, and a cookie that is partitioned.
            remember_me:
                secret: '%kernel.secret%' # or a list, whose first signs
                previous_secret: ~
                name: REMEMBERME
                lifetime: 31536000
                path: /
                domain: ~
                secure: auto
                httponly: true
                samesite: lax
                always_remember_me: false
                remember_me_parameter: _remember_me
                signature_properties: ~   # the password and every #[user(signature)] field
                token_provider: ~         # an id, { service: id } or { doctrine: true }
                service: ~                # user_providers or user_provider, if given, must be the firewall's
                # No effect: catch_exceptions, token_verifier, and the connection of doctrine.
            switch_user:
                parameter: _switch_user
                role: ROLE_ALLOWED_TO_SWITCH
                path: /_switch_user
                target_route: ~
                csrf_parameter: _csrf_token
                csrf_token_id: switch_user
            login_throttling:
                max_attempts: 5
                interval: 1 minute
                cache_pool: ~             # also spelt storage_service
                # Not supported: limiter. No effect: lock_factory.

    access_control:
        - path: ^/example
          host: ~
          port: ~
          # methods: [GET]                # also spelt method
          # ips: [192.0.2.0/24]           # also spelt ip
          request_matcher: ~
          requires_channel: ~             # https or http
          roles: PUBLIC_ACCESS            # also spelt role
          # requires: [IS_AUTHENTICATED_2FA]      # each is needed as well
          # scopes: [publish]             # a key or a scoped token needs one of these
          # sessions_only: true           # refuses guests, tokens and keys
          # allow_if: "an expression"
          # Not supported: route, attributes.

//! Active Directory and FreeIPA do not run here. This server gives the replies that their
//! documentation describes: ranges of values ([MS-ADTS] 3.1.1.3.1.3.3), and the codes of a lock-out.

use assize::User;
use assize::authentication::{PasswordCheck, UserProvider};
use assize::backend::ldap::{LdapBind, LdapProvider, LdapServer};
use bytes::BytesMut;
use ldap3::asn1::{PL, StructureTag, TagClass, parse_tag, write};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const GROUPS: usize = 3200;

fn tag(class: TagClass, id: u64, payload: PL) -> StructureTag {
    StructureTag { class, id, payload }
}

fn text(text: &str) -> StructureTag {
    tag(TagClass::Universal, 4, PL::P(text.into()))
}

fn sequence(parts: Vec<StructureTag>) -> StructureTag {
    tag(TagClass::Universal, 16, PL::C(parts))
}

fn parts(tag: &StructureTag) -> Vec<StructureTag> {
    tag.clone().expect_constructed().unwrap()
}

fn string(tag: &StructureTag) -> String {
    String::from_utf8(tag.clone().expect_primitive().unwrap()).unwrap()
}

fn result(operation: u64, code: u8) -> StructureTag {
    let code = tag(TagClass::Universal, 10, PL::P(vec![code]));
    tag(
        TagClass::Application,
        operation,
        PL::C(vec![code, text(""), text("")]),
    )
}

/// A bind is answered with the code that its name spells, and any search with one user.
fn replies(request: &StructureTag, is_stuck: bool) -> Vec<StructureTag> {
    if request.id == 0 {
        return vec![result(1, string(&parts(request)[1]).parse().unwrap_or(0))];
    }
    let asked = parts(&parts(request)[7]);
    let start = asked.iter().find_map(|name| {
        string(name)
            .strip_prefix("memberOf;range=")?
            .strip_suffix("-*")?
            .parse()
            .ok()
    });
    let start: usize = start.filter(|_| !is_stuck).unwrap_or(0);
    let end = GROUPS.min(start + 1500);
    let last = if end == GROUPS {
        "*".to_owned()
    } else {
        (end - 1).to_string()
    };
    let attribute = |name: &str, values| {
        sequence(vec![
            text(name),
            tag(TagClass::Universal, 17, PL::C(values)),
        ])
    };
    let groups = (start..end).map(|number| text(&format!("CN=Group {number},DC=example")));
    let attributes = vec![
        attribute("sAMAccountName", vec![text("user")]),
        attribute("memberOf", vec![]),
        attribute(&format!("memberOf;range={start}-{last}"), groups.collect()),
    ];
    let entry = PL::C(vec![text("CN=User,DC=example"), sequence(attributes)]);
    vec![tag(TagClass::Application, 4, entry), result(5, 0)]
}

async fn answer(mut client: TcpStream, is_stuck: bool) {
    let mut received = Vec::new();
    while client
        .read_buf(&mut received)
        .await
        .is_ok_and(|length| length > 0)
    {
        while let Ok((rest, message)) = parse_tag(&received) {
            received = rest.to_vec();
            let (message, mut sent) = (parts(&message), BytesMut::new());
            for reply in replies(&message[1], is_stuck) {
                write::encode_into(&mut sent, sequence(vec![message[0].clone(), reply])).unwrap();
            }
            client.write_all(&sent).await.unwrap();
        }
    }
}

async fn server(is_stuck: bool) -> LdapServer {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("ldap://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((client, _)) = listener.accept().await {
            tokio::spawn(answer(client, is_stuck));
        }
    });
    LdapServer::builder(url).build().unwrap()
}

#[tokio::test]
async fn groups_that_come_in_ranges_all_count() {
    let provider = async |is_stuck| {
        let builder = LdapProvider::builder(server(is_stuck).await, "DC=example");
        let builder = [0, 1500, GROUPS - 1]
            .iter()
            .fold(builder, |builder, number| {
                builder.group_role(
                    format!("cn=group {number},dc=example"),
                    format!("ROLE_{number}"),
                )
            });
        builder.extra_fields(["memberOf"]).build().unwrap()
    };
    let user = provider(false).await.load("user").await.unwrap().unwrap();
    assert_eq!(user.roles(), ["ROLE_0", "ROLE_1500", "ROLE_3199"]);
    assert_eq!(user.extra_field("memberOf").len(), GROUPS);
    assert!(provider(true).await.load("user").await.is_err());
}

#[tokio::test]
async fn a_lock_out_is_like_a_wrong_password_and_a_fault_of_the_server_is_not() {
    let bind = LdapBind::dn_string(server(false).await, "{username}").unwrap();
    for code in ["16", "19", "49", "50", "53"] {
        assert_eq!(
            bind.check(code, None, "a guess").await.ok(),
            Some(false),
            "{code}"
        );
    }
    for code in ["8", "13", "51", "52", "80"] {
        assert!(bind.check(code, None, "a guess").await.is_err(), "{code}");
    }
}
